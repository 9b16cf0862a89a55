# 'Fry' is not a weekday
slas: {gold: {service_hours: [Mon-Fry 08:00-18:00]}}
