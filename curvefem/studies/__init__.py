"""Work that takes several runs: convergence, the paper's experiments, comparisons and sweeps."""
