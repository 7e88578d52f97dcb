"""How another process finds the running bench, and talks to it. Internal.

This runs in users' own processes, so it imports only the standard library. Their `protocol.py`
cannot then be taken for ours.

Each request has a connection of its own, on a Unix socket, and each message is a line of JSON:

    bench    {"protocol": 1, "version": "0.2.0"}
    client   {"ask": "set", "values": "panel=40%"}
    bench    {"note": "..."}                                  any number of these
    bench    {"result": ...} or {"error": "InputError", "message": "..."}

The client speaks second, so a request never waits in a bench that is suspended. Closing the
connection cancels the request.

While a client waits for a reply, it opens a second connection each second and reads only the
greeting. That shows whether the bench is alive, however long the request takes.
"""

PROTOCOL = 1
"""The number goes up only with a change that the other side could misread."""
