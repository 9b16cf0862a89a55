# The messages that are read with no pattern of the user's. The keys are those of the configuration's `syslog` section.
# A relay that converts to RFC 5424 puts its own fields between a message's name and its text, hence `.{0,N}?`.

patterns:
  # Cisco IOS and IOS XE. A line card puts its name before the severity: %FR-SP-5-DLCICHANGE.
  - about: '%FR-(?:\w{1,20}-)?5-DLCICHANGE'
    match: '(?i)%FR-.{0,200}?Interface +(?P<interface>\S{1,100}) +- +DLCI +(?P<dlci>\d{1,7}) +state +changed +to +(?P<state>\w+)'
    record:
      type: status
      interface: "{interface}"
      dlci: "{dlci}"
      # A static PVC is one on a link without LMI, which the router takes to be usable.
      state: {from: state, map: {active: active, static: active, inactive: inactive, deleted: deleted}}

  # Cisco IOS, IOS XE and IOS XR, and Arista, which puts the description in brackets after the interface.
  - about: '%(?:PKT_INFRA-)?LINEPROTO-(?:\w{1,20}-)?\d-UPDOWN'
    match: &line_protocol '(?i)%(?:PKT_INFRA-)?LINEPROTO-.{0,200}?Line +protocol +on +Interface +(?P<interface>[^,(]{1,100}?)(?: *\(.{0,300}\))?,? +changed +state +to +(?P<state>(?:admin\w* )?\w+)'
    record:
      type: alarm
      interface: "{interface}"
      name: "line protocol {interface}"
      state: &up_or_down
        from: state
        map:
          up: cleared
          down: raised
          administratively down: raised
          admin down: raised
          admindown: raised
          lowerlayerdown: raised
          notpresent: raised
          # It waits for traffic or for its peer, and may be sound.
          dormant: unknown
          unknown: unknown
          testing: raised
          errdisabled: raised
          # A serial line or a dialer is reset on its way up or down, and that is logged too.
          reset: null

  # A line protocol comes up only on a link that is up. After `no shutdown`, a logical interface says no more than that.
  - about: '%(?:PKT_INFRA-)?LINEPROTO-(?:\w{1,20}-)?\d-UPDOWN(?=(?i:.{0,700}changed +state +to +up\b(?!.{0,300}changed)))'
    match: *line_protocol
    record:
      type: alarm
      interface: "{interface}"
      name: "link {interface}"
      state: cleared

  - about: '%(?:PKT_INFRA-)?LINK-(?:\w{1,20}-)?\d-(?:UPDOWN|CHANGED)'
    match: '(?i)%(?:PKT_INFRA-)?LINK-.{0,200}?Interface +(?P<interface>[^,(]{1,100}?)(?: *\(.{0,300}\))?,? +changed +state +to +(?P<state>(?:admin\w* )?\w+)'
    record: &link
      type: alarm
      interface: "{interface}"
      name: "link {interface}"
      state: *up_or_down

  - about: '%CONTROLLER-(?:\w{1,20}-)?5-UPDOWN'
    match: '(?i)%CONTROLLER-.{0,200}?(?:Controller|PRI) +(?P<controller>[^,]{1,100}?),? +changed +state +to +(?P<state>(?:admin\w* )?\w+)'
    record:
      type: alarm
      controller: "{controller}"
      name: "controller {controller}"
      state: *up_or_down

  # The defects of SONET and SDH. Cisco IOS XR puts L2- before the name, and logs them for the controller.
  - about: '%(?:L2-)?SONET(?:_LOCAL)?-4-ALARM ?:(?=.{0,200}?\b(?:POS|ATM) ?[\d/.]{1,20}: (?:SLO[SF]|[LP](?:AIS|RDI)|P(?:LOP|UNEQ|TIM|PLM))\b)'
    match: &sonet '\b(?P<port>(?:POS|ATM|SONET|SDH) ?[\d/.]{1,20}): (?P<defect>[A-Z]{4,5})(?: (?P<state>(?i:cleared|declared))\.?)?[ "\]]*$'
    record:
      type: alarm
      interface: "{port}"
      name: "{defect} {port}"
      state: &declared_or_cleared {from: state, map: {cleared: cleared}, default: raised}

  - about: '%(?:L2-)?SONET(?:_LOCAL)?-4-ALARM ?:(?=.{0,200}?\b(?:SONET|SDH) ?[\d/.]{1,20}: (?:SLO[SF]|[LP](?:AIS|RDI)|P(?:LOP|UNEQ|TIM|PLM))\b)'
    match: *sonet
    record:
      type: alarm
      controller: "{port}"
      name: "{defect} {port}"
      state: *declared_or_cleared

  # Cisco NX-OS, which has a message for each reason: IF_DOWN_LINK_FAILURE, IF_DOWN_ADMIN_DOWN and many more.
  - about: '%(?:ETHPORT|PORT)-\d-IF_(?:UP\b|DOWN)'
    match: '%(?:ETHPORT|PORT)-\d-IF_(?P<state>UP|DOWN).{0,200}?Interface +(?P<interface>[^\s,(]{1,100}).{0,300}? is +(?:up|down)'
    record: *link

  # Junos: plain, and with `structured-data`, where `brief` leaves the plain text out.
  - about: '(?:%[A-Z]+-\d-)?SNMP_TRAP_LINK_(?:UP|DOWN)(?::| [-\[])'
    match: 'SNMP_TRAP_LINK_(?P<state>UP|DOWN)\b.{0,400}?(?:ifName[ =]"?|interface-name=")(?P<interface>[^\s",\]]{1,100})'
    record: *link

  # A relay that converts structured data to the older form drops the message's name.
  - about: 'ifIndex \d+, ifAdminStatus'
    match: 'ifOperStatus (?P<state>\w+)\(\d\), ifName (?P<interface>\S{1,100})'
    record: *link

  # Huawei VRP 5. A relay that converts to RFC 5424 cuts the message's name at its first slash.
  - about: '(?:%%\d\d ?)?IF(?:NET|PDT)(?:/\d/IF_STATE\b|(?= .{0,200}has turned into))'
    match: '(?i)IF(?:NET|PDT)\b.{0,200}?Interface +(?P<interface>\S{1,100}) +has +turned +into +(?P<state>\w+) +state'
    record: *link

  - about: '(?:%%\d\d ?)?IFNET(?:/\d/LINK_STATE\b|(?= .{0,200}has entered the))'
    match: '(?i)IFNET\b.{0,200}?line +protocol(?: +IP)?(?P<protocol>(?: \w{1,10}){0,2}) +on +the +interface +(?P<interface>\S{1,100}) +has +entered +the +(?P<state>\w+) +state'
    record:
      type: alarm
      interface: "{interface}"
      name: "line protocol{protocol} {interface}"
      state: *up_or_down

  - about: '(?:%%\d\d ?)?IFNET/\d/IF_LINK(?:UP|DOWN)\b'
    match: '(?i)IFNET\b.{0,200}?turned +into +(?P<state>\w+) +state.{0,200}?InterfaceName[ =](?P<interface>[^\s,)]{1,100})'
    record: *link

  # Huawei VRP 8.
  - about: '(?:%%\d\d ?)?IFNET(?:/\d/link(?:Down|Up)|(?= .{0,200}The interface status changes))'
    match: '(?i)IFNET\b.{0,200}?\(ifName=(?P<interface>[^\s,)]{1,100}), *AdminStatus=\w+, *OperStatus=(?P<state>\w+)[,)]'
    record: *link

ignore:
  # Huawei logs each protocol on a link. The circuit is not down when one of these is.
  - 'line protocol (?:PPP )?(?:IPv6|IPV6|IP6CP|IPV6CP|MPLS|MPLSCP|OSICP) on the interface'
  # SONET: a threshold of bit errors is crossed, or protection switches. The line still carries traffic.
  - 'SONET(?:_LOCAL)?-4-ALARM.{0,200}?: (?:B[123]\b|SD\b|APS\b)'
  # NX-OS: a port leaves a bundle, or a VLAN leaves a trunk. If the port goes down too, that is logged as well.
  - '%(?:ETH_PORT_CHANNEL-\d-PORT_|ETHPORT-\d-IF_TRUNK_)'
