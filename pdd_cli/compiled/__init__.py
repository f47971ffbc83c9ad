"""The base of all kernels: compilation, vector instructions, k-d trees and byte output."""
