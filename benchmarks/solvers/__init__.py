"""What runs inside a trial's process: rutloc, or one of its peers."""
