"""The host: threads, progress reports and optional packages."""
