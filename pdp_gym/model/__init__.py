"""A day and its outcome as plain, checked data: the instance, its fleet and costs, the result."""
