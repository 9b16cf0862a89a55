# so 99,9% is cut in two; write 99.9%, or put it in quotes
slas: {gold: {availability: 99,9%, max_outages: 2}}
