/** A typed event emitter for hot paths: an event that has no listener costs one test for undefined. */

type Handler = (a: unknown, b: unknown, c: unknown, d: unknown, e: unknown) => void;

export class ListenerSet<Listener extends object, Event extends keyof Listener = keyof Listener> {
  readonly all: Listener[] = [];
  /** For each event, a function that calls its listeners in the order in which they were added. */
  readonly emit: Partial<Pick<Listener, Event>>;
  private readonly events: readonly Event[];

  constructor(events: readonly Event[]) {
    this.events = events;
    this.emit = Object.fromEntries(events.map((event) => [event, undefined])) as Partial<Pick<Listener, Event>>;
  }

  add(...listeners: Listener[]): void {
    this.all.push(...listeners);
    const handlers = this.emit as Record<Event, Handler | undefined>;
    for (const listener of listeners) {
      for (const event of this.events) {
        const earlier = handlers[event];
        const next = (listener[event] as Handler | undefined)?.bind(listener);
        handlers[event] = earlier && next ? both(earlier, next) : (earlier ?? next);
      }
    }
  }
}

function both(first: Handler, second: Handler): Handler {
  return (a, b, c, d, e) => {
    first(a, b, c, d, e);
    second(a, b, c, d, e);
  };
}
