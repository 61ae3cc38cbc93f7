"""What `hosts` and `soak` share: namespaces, small jobs, and the places that results go to."""
