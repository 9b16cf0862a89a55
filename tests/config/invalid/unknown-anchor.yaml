# put a text that starts with * in quotes
metrics: {include: [*ratio]}
