/** Milliseconds without a change, after which a controller has reported all that follows from the last one. */
export const QUIET = 3000;
/** Kelvin by which temperatures may differ through rounding alone. */
const TOLERANCE = 0.06;

const near = (a: number, b: number): boolean => Math.abs(a - b) < TOLERANCE;

/**
 * The set point that a controller would have without its shift. That is the set point minus the shift, but only
 * while both tell of the same moment. They do not while the set point's report lags behind that of the shift,
 * or when the controller has limited a shift and does not say so. So the base is kept from a quiet moment, for
 * as long as it explains what is heard.
 */
export class BaseSetpoint {
  #setpoint: number | null = null;
  #shift: number | null = null;
  /** The latest moment at which we trusted the base. */
  #anchor: { base: number; setpoint: number; shift: number } | undefined;
  /** The shifts that were commanded since then. */
  #commands: { least: number; most: number; last: number } | undefined;
  #modeChanged = false;
  /** Whether the set point has been heard since the shift or the mode changed. */
  #followed = true;
  #changedAt = -Infinity;
  /** Reports may have been lost: what has not been heard since, and whether nothing was or has been changing. */
  #gap: { readonly unheard: Set<'setpoint' | 'shift'>; calm: boolean } | undefined;

  /** Milliseconds until the controller counts as quiet. */
  get unsettled(): number {
    return Math.max(0, this.#changedAt + QUIET - performance.now());
  }

  /** Whether set point or shift may have changed while we could not hear, with nothing to prove otherwise. */
  get doubtful(): boolean {
    const gap = this.#gap;
    if (!gap || gap.calm || gap.unheard.size === 0) return false;
    return gap.unheard.has('setpoint') || this.#modeChanged || !this.#agrees();
  }

  /** The link or the bus is down. */
  interrupted(): void {
    const calm = this.unsettled === 0 && !this.doubtful;
    if (calm && this.#followed) this.#settle();
    this.#gap = { unheard: new Set(['setpoint', 'shift']), calm };
  }

  heardSetpoint(degrees: number | null): void {
    if (this.#setpoint !== null && degrees !== this.#setpoint) this.#changing();
    this.#setpoint = degrees;
    this.#gap?.unheard.delete('setpoint');
    if (!this.doubtful) this.#gap = undefined;
    this.#followed = true;
    this.#confirm();
  }

  heardShift(kelvin: number | null, spontaneous: boolean): void {
    if (kelvin !== this.#shift && (spontaneous || this.#shift !== null)) {
      this.#changing();
      this.#followed = false;
    }
    this.#shift = kelvin;
    this.#gap?.unheard.delete('shift');
  }

  /** A shift was on the bus, or may have been. */
  commanded(kelvin: number): void {
    this.#changing();
    this.#followed = false;
    const { least = kelvin, most = kelvin } = this.#commands ?? {};
    this.#commands = { least: Math.min(least, kelvin), most: Math.max(most, kelvin), last: kelvin };
  }

  /** Something has changed that brings its own base, such as the mode. */
  heardMode(): void {
    this.#changing();
    this.#followed = false;
    this.#modeChanged = true;
  }

  /** The base, or `undefined` until the controller is quiet. Set point and shift should have been read just now. */
  find(): number | undefined {
    if (this.doubtful) return undefined;
    this.#gap = undefined;
    if (this.unsettled === 0) return this.#settle();
    return !this.#modeChanged && (this.#agrees() || this.#lagsOrLimits()) ? this.#anchor?.base : undefined;
  }

  #changing(): void {
    if (this.unsettled === 0 && this.#followed && !this.doubtful) this.#settle();
    if (this.#gap) this.#gap.calm = false;
    this.#changedAt = performance.now();
  }

  /** The set point has caught up with the last command, so earlier ones explain nothing any more. */
  #confirm(): void {
    const caughtUp = this.#commands && near(this.#commands.last, this.#shift ?? NaN);
    if (caughtUp && !this.#modeChanged && this.#agrees()) this.#anchorAt(this.#anchor!.base);
  }

  #agrees(): boolean {
    const [setpoint, shift, anchor] = [this.#setpoint, this.#shift, this.#anchor];
    return setpoint !== null && shift !== null && !!anchor && near(setpoint - shift, anchor.base);
  }

  /** Whether the set point lies on the way from where it was to where the commands have sent it. */
  #lagsOrLimits(): boolean {
    const [setpoint, anchor, commands] = [this.#setpoint, this.#anchor, this.#commands];
    if (setpoint === null || !anchor || !commands) return false;
    const [applied, before] = [setpoint - anchor.base, anchor.setpoint - anchor.base];
    return (
      applied > Math.min(before, commands.least) - TOLERANCE &&
      applied < Math.max(before, commands.most) + TOLERANCE
    );
  }

  #settle(): number | undefined {
    const [setpoint, shift, anchor, commands] = [this.#setpoint, this.#shift, this.#anchor, this.#commands];
    if (setpoint === null || shift === null) return undefined;
    if (!anchor) return this.#anchorAt(setpoint - shift);
    // A status that differs from the command comes from a controller that tells what it really does.
    const unproven = commands && !this.#modeChanged && near(commands.last, shift);
    if (this.#agrees() || (unproven && this.#lagsOrLimits())) return this.#anchorAt(anchor.base);
    // With the same shift as before, the base has moved as far as the set point has, limited or not.
    if (near(shift, anchor.shift) && (!commands || this.#modeChanged))
      return this.#anchorAt(anchor.base + setpoint - anchor.setpoint);
    return this.#anchorAt(setpoint - shift);
  }

  #anchorAt(base: number): number {
    this.#anchor = { base, setpoint: this.#setpoint!, shift: this.#shift! };
    this.#commands = undefined;
    this.#modeChanged = false;
    return base;
  }
}
