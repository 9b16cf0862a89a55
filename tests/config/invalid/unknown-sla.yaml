# there is no SLA 'glod' (there are: gold)
slas: {gold: {}}
connections: [{id: a, sla: glod}]
