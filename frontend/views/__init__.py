"""The views, which read a request, call a service and pick a template."""
