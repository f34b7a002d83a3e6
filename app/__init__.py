"""The service and the command line. The mathematics is all in `sketch`."""
