"""One plain function per asset: read, call science, write."""
