/** Stands in for core/opener. `wire` sets how the next connection opens its links. */
export const plug = { open: undefined };

export function openerOf() {
  return { open: plug.open, close: async () => {} };
}
