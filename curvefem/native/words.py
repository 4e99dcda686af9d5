"""The names that a kernel may use beside Python's own. They exist only for type checkers and in `lower`."""

from typing import Any

splat: Any  # a vector of one number
lane: Any  # the first number of a vector
load: Any  # a vector from an array, at an index
store: Any
at: Any  # the array from an index on
where: Any
less: Any  # 1 or 0 in each lane
larger: Any
smaller: Any
largest: Any  # of the lanes
fabs: Any
sqrt: Any
