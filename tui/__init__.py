"""The app, the command line and scripts. It knows no USB and no datasheet figures.

Internal: ledbench's public interface is its command line and its file formats.
"""
