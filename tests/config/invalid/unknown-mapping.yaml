# there is no mapping 'ping'
inputs: [{topics: [telegraf], mappings: [ping]}]
