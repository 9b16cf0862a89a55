# retention: keep at least a day
retention: 400
