"""The bagged GMM of Zhang, Jung and Nam."""
