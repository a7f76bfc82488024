#pragma once

#include <meniscus/io/history.hpp>
#include <meniscus/io/progress.hpp>
#include <meniscus/io/report.hpp>
#include <meniscus/io/run.hpp>
#include <meniscus/io/vtk_series.hpp>
