/** Gives milliseconds since 1970 that always grow, so that objects made within one of them keep their order. */
export function creationClock(): () => number {
  let microseconds = 0;
  return () => {
    microseconds = Math.max(Date.now() * 1000, microseconds + 1);
    return microseconds / 1000;
  };
}
