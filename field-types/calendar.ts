// The Gregorian calendar as arithmetic, which is several times faster than Date's methods. Months count from 1.

const DAYS_IN_A_YEAR = 365.2425;

export function daysIn(year: number, month: number): number {
  if (month !== 2) return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}

/** Counts years from March, so that a leap day is the last of its year. */
export function daysSince1970(year: number, month: number, day: number): number {
  const years = month > 2 ? year : year - 1;
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  const daysBeforeMonth = Math.floor((153 * ((month + 9) % 12) + 2) / 5);
  return years * 365 + leapDays + daysBeforeMonth + day - 719_469;
}

/** The inverse of `daysSince1970`. */
export function calendarDay(days: number): { year: number; month: number; day: number } {
  // No year starts more than two days from where the average puts it, so this is the year or the one after.
  let year = 1970 + Math.floor((days + 2) / DAYS_IN_A_YEAR);
  if (daysSince1970(year, 1, 1) > days) year--;
  let month = 1;
  let day = days - daysSince1970(year, 1, 1) + 1;
  while (day > daysIn(year, month)) day -= daysIn(year, month++);
  return { year, month, day };
}
