# `n392` cannot be above `n393`
lmi: {n392: 5}
