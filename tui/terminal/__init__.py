"""What it takes to survive a real terminal: signals, dropped links, odd bytes and old locales."""
