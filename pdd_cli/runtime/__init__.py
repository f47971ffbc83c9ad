"""What any work runs on: kernels, scratch space, threads, processes, a cluster and the memory budget."""
