# for a percentage, write 99.9%
slas: {gold: {availability: 99.9}}
