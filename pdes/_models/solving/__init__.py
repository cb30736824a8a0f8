"""An analysis, and each way of solving one."""
