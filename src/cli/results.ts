import type { WriteResult } from '../link/contracts';

/** How far a command came, in words. */
export const RESULTS: Record<WriteResult | 'unchanged', string> = {
  confirmed: 'confirmed',
  acknowledged: 'acknowledged, but the gateway sent no confirmation',
  sent: 'sent (routing has no confirmation)',
  replaced: 'replaced by a newer value',
  unchanged: 'it is so already, and nothing was sent',
};
