"""The service's sketches, with no knowledge of HTTP: calls return `outcomes` and raise the service's errors.

The `registry` decides who may use a sketch and when. The `store` keeps memory equal to the disk, and
`group_commit` queues updates for it. `limits` bounds one request, `traffic` all requests together, and
`quota` the sketches.
"""
