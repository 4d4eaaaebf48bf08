import { BigIntType } from "./big-int.js";
import { BinaryType } from "./binary.js";
import { BooleanType } from "./boolean.js";
import { DateOnlyType } from "./date-only.js";
import { DatetimeType } from "./datetime.js";
import { DecimalType } from "./decimal.js";
import { EnumType } from "./enum.js";
import { FloatType } from "./float.js";
import { IntegerType } from "./integer.js";
import { JsonType } from "./json.js";
import { StringType } from "./string.js";

/** The built-in field types. Programs may add their own to this object. */
export const Type = {
  String: StringType,
  Integer: IntegerType,
  Float: FloatType,
  Boolean: BooleanType,
  Json: JsonType,
  Datetime: DatetimeType,
  BigInt: BigIntType,
  Decimal: DecimalType,
  DateOnly: DateOnlyType,
  Binary: BinaryType,
  Enum: EnumType,
};
