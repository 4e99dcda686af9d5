"""Images, stacks and arrays. Each source becomes `Pixels`, and all else reads those."""
