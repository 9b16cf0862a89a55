# 'TLS' is not one of PLAINTEXT
kafka: {security_protocol: TLS}
