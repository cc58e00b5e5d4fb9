"""The rules that platforms use: ask about a task until it has got far enough."""
