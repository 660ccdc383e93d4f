10.1.0.0/17:
  description: Main site
  asn: 64501
  ignoreMorespecifics: false
  group: default
10.1.192.0/24:
  description: Anycast
  asn:
    - 64502
    - 64499
  ignoreMorespecifics: false
  group: dns
2001:db8:100::/40:
  description: IPv6
  asn: 64501
  ignoreMorespecifics: true
10.2.0.0/16:
  description: A customer
  asn: 64505
  ignoreMorespecifics: true
  ignore: true
options:
  monitorASns:
    '64501':
      group: default
