# is not an address
listen: localhost:99999
