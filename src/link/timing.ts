/** Every wait of the link, in milliseconds. */
export const TIMING = {
  /** Between the connect requests of one attempt over UDP. */
  connectRepeat: 1000,
  /** For the answer to a connect request. The standard allows a gateway 10 s. */
  connect: 10_500,
  /** After this much silence a gateway is asked what it demands, and the multicast group is taken to have no tunnel. */
  silence: 5000,
  /** The most that closing waits, beyond `connectLinger`, for the answers to repeated connect requests. */
  connectSpread: 2000,
  /** For the answer to a connect request that is no longer wanted, so that its tunnel can be freed. */
  connectLinger: 500,
  /** How long after a connect request a grant is still given back. */
  lateGrant: 20_000,
  /** For a description that explains a failed attempt. */
  diagnosis: 500,
  disconnect: 1000,
  ack: 1000,
  /** Before repeating a request that the gateway refused. */
  refusedRepeat: 100,
  confirmation: 3000,
  /** How long after that a confirmation is still credited to its telegram. */
  lateConfirmation: 15_000,
  /** Between telegrams while the gateway does not confirm: what the longest standard frame takes on twisted pair. */
  unconfirmedPace: 40,
  /** For a missing indication. The gateway repeats it after one second. */
  gap: 2500,
  heartbeat: 60_000,
  heartbeatAnswer: 10_000,
  /** For a heartbeat that is sent out of turn, or after an answer with an error. */
  probeAnswer: 1000,
  /** For the response to a tunnelling feature request. */
  featureAnswer: 3000,
  /** How long a gateway that did not acknowledge a feature request is spared them. */
  featurePause: 3_600_000,
  /** Between questions for the state of the bus while it is down. */
  busDown: 3000,
  /** The least time between two such questions. */
  busQuestions: 1000,
  stallCheck: 1000,
  /** Two such checks this far apart mean a stall. A gateway gives a client up after 2 s without an ACK. */
  stall: 1900,
  routingPace: 20,
  /** Between checks that the routing interface is still there. */
  interfaceCheck: 2000,
  /** A routed telegram leaves only if such a check is at most this old. */
  interfaceFresh: 100,
  /** A lower total of lost messages that comes sooner than this is a straggler: no router restarts so fast. */
  routerRestart: 2000,
  firstBackOff: 1000,
  longestBackOff: 30_000,
  /** The longest back-off while telegrams wait, so that they do not expire beside a gateway that is back. */
  hurriedBackOff: 4000,
  /** A link that ends sooner than this, having carried next to nothing, did not really work. */
  stable: 1000,
} as const;
