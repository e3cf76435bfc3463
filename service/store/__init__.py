"""The SQLite store. Times are whole microseconds of Unix time; values are primary SI."""
