"""The code that runs inside a rack process. Only this imports pedalboard to make sound."""
