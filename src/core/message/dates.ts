const DAY = 86_400_000;
const PADDED = Array.from({ length: 100 }, (_, number) => String(number).padStart(2, '0'));

let knownDay = Number.NaN;
let dayText = '';

/** What `toJSON` gives, which is slower than the rest of a push. The dates in a log are mostly of one day, whose text is kept. */
export function dateText(date: Date): string | null {
  const time = Date.prototype.getTime.call(date);
  if (Number.isNaN(time)) return null;
  const day = Math.floor(time / DAY);
  if (day !== knownDay) {
    dayText = new Date(time).toISOString().slice(0, -'00:00:00.000Z'.length);
    knownDay = day;
  }
  const sinceMidnight = time - day * DAY;
  const seconds = (sinceMidnight / 1000) | 0;
  const thousandths = sinceMidnight % 1000;
  const clock = `${PADDED[(seconds / 3600) | 0]}:${PADDED[((seconds / 60) | 0) % 60]}:${PADDED[seconds % 60]}`;
  return `${dayText}${clock}.${PADDED[(thousandths / 10) | 0]}${thousandths % 10}Z`;
}
