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

/** A program that adds its own to `Type` can declare them here. */
export interface Types {
  String: typeof StringType;
  Integer: typeof IntegerType;
  Float: typeof FloatType;
  Boolean: typeof BooleanType;
  Json: typeof JsonType;
  Datetime: typeof DatetimeType;
  BigInt: typeof BigIntType;
  Decimal: typeof DecimalType;
  DateOnly: typeof DateOnlyType;
  Binary: typeof BinaryType;
  Enum: typeof EnumType;
}

/** The built-in field types. */
export const Type: Types = {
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
