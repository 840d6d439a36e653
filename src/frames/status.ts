/** Status codes of KNXnet/IP responses and acknowledgements. */
export const STATUS = {
  NO_ERROR: 0x00,
  E_HOST_PROTOCOL_TYPE: 0x01,
  E_VERSION_NOT_SUPPORTED: 0x02,
  E_SEQUENCE_NUMBER: 0x04,
  E_ERROR: 0x0f,
  // Not in the standard: eibd sends E_CONNECTION_ID as decimal 21.
  E_CONNSTATE_LOST: 0x15,
  E_CONNECTION_ID: 0x21,
  E_CONNECTION_TYPE: 0x22,
  E_CONNECTION_OPTION: 0x23,
  E_NO_MORE_CONNECTIONS: 0x24,
  E_NO_MORE_UNIQUE_CONNECTIONS: 0x25,
  E_DATA_CONNECTION: 0x26,
  E_KNX_CONNECTION: 0x27,
  E_AUTHORISATION_ERROR: 0x28,
  E_TUNNELING_LAYER: 0x29,
  E_NO_TUNNELING_ADDRESS: 0x2d,
  E_CONNECTION_IN_USE: 0x2e,
} as const;

export function statusName(status: number): string {
  return Object.entries(STATUS).find(([, code]) => code === status)?.[0] ?? `status 0x${status.toString(16)}`;
}

/** Whether the gateway says that it no longer knows the channel. */
export function isChannelGone(status: number): boolean {
  return status === STATUS.E_CONNECTION_ID || status === STATUS.E_CONNSTATE_LOST;
}
