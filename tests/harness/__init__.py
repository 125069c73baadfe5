"""Starts and stops the programs and servers that the system tests run against."""
