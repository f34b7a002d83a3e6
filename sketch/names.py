"""What a service's sketch may be called. The service and its client check names by this one rule."""

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._:-]{0,127}$"
NAME_RULE = "a name has 1 to 128 letters, digits and . _ : -, and starts with a letter or a digit"
