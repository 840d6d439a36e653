/** How far a series of reads has come. */
export interface SweepProgress {
  state: 'running' | 'done' | 'stopped' | 'interrupted';
  total: number;
  answered: number;
  unanswered: number;
  /** When it ended. */
  endedAt?: number;
}
