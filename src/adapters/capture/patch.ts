export type Method = (this: never, ...args: never[]) => unknown;

interface Layer {
  active: boolean;
  readonly original: Method;
  /** Whether the object had the method itself, and not from its prototype. */
  readonly own: boolean;
}

const layers = new WeakMap<object, Layer>();

/**
 * Wraps a method, and returns the undoing. A wrapper that something else has covered since stays
 * in place and only passes calls on, so patches can be undone in any order.
 */
export function patch(
  holder: object,
  key: PropertyKey,
  handle: (original: Method, self: unknown, args: unknown[]) => unknown,
): () => void {
  const methods = holder as Record<PropertyKey, Method>;
  const original = methods[key] as Method;
  const layer: Layer = { active: true, original, own: Object.hasOwn(holder, key) };
  function wrapper(this: unknown, ...args: unknown[]): unknown {
    return layer.active ? handle(original, this, args) : Reflect.apply(original, this, args);
  }
  // A test's spy keeps its record in properties, which stay readable this way.
  Object.setPrototypeOf(wrapper, original);
  Object.defineProperty(wrapper, 'name', { value: original.name });
  layers.set(wrapper, layer);
  methods[key] = wrapper;

  return () => {
    layer.active = false;
    for (let top = layers.get(methods[key] as Method); top && !top.active; top = layers.get(methods[key] as Method)) {
      if (top.own) methods[key] = top.original;
      else return void delete methods[key];
    }
  };
}
