"""What programs for annotating, segmenting and tracking write."""
