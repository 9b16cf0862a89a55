# stale_after: 'soon' is not a duration
stale_after: soon
