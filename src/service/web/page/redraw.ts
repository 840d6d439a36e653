let draw = (): void => {};
let drawn: Promise<void> | undefined;

export function onRedraw(drawPage: () => void): void {
  draw = drawPage;
}

/** Draws the page from its models, once for all calls of this turn. Settles when it is drawn. */
export function redraw(): Promise<void> {
  return (drawn ??= Promise.resolve().then(() => {
    drawn = undefined;
    draw();
  }));
}
