"""What people see: progress, notices, tables and plots."""
