#pragma once

// Every Poisson solver that needs no opt-in library.

#include <meniscus/poisson/bicgstab.hpp>
#include <meniscus/poisson/deflated_cg.hpp>
#include <meniscus/poisson/direct.hpp>
#include <meniscus/poisson/fft.hpp>
#include <meniscus/poisson/fft_split.hpp>
#include <meniscus/poisson/method_i_ii.hpp>
#include <meniscus/poisson/method_iii.hpp>
#include <meniscus/poisson/multigrid.hpp>
#include <meniscus/poisson/selected_poisson.hpp>
